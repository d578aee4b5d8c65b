"""The planes of pixels that segmenters and features work on: balanced colour and its steps."""
