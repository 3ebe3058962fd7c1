"""The config file: its models, its loading, and the antenna that it describes."""
