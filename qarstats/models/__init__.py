"""The four models, and the door through which all input comes."""
