"""What speed.py times: a module for each subject."""
