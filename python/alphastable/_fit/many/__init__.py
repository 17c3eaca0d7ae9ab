"""Many fits of one law at once: of several series, or of the windows of one."""
