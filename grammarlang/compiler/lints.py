def warn(compilation):
    pass
