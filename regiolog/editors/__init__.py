"""Rule files in editors: a `document` knows what is where, and the `server` tells the editor."""
