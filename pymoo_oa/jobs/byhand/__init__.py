"""A job without a program, whose runs a person makes and types into a sheet."""
