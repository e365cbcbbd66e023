"""Records what a commit releases. See docs/compatibility.md."""
