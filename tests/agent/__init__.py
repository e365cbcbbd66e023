"""The part of the lab that runs on the lab's kernel, as root."""
