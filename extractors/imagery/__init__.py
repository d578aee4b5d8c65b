"""Files to pixels: images, extra layers and labels, all on one grid."""
