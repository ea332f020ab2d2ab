def occurrences(figure):
    return {}
