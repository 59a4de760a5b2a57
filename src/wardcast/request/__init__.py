"""What a user can ask for. It imports no numerical library, so that `--help` stays quick."""
