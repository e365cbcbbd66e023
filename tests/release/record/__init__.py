"""Records what a commit releases. See docs/development/compatibility.md."""
