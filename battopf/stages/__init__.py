"""One function per stage, from files to files. The workflow and `battopf solve` both call these."""
