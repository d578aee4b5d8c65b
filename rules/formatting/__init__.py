"""The formatter: tokens become `pieces`, which are set in `lines`; `formatter` checks them."""
