"""The command line: the commands, and beside them the options and reports that they share."""
