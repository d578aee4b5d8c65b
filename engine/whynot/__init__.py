"""Why a claim fails: `misses` shows where, and `changes` finds what would make it hold."""
