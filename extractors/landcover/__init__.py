"""Gurchenkov et al.'s land cover: a classifier that is trained on pixels and applied to regions."""
