from gtopt.errors import InputError


def command() -> None:
    """Compile every kernel now, so that no later command has to. This is useful in a Dockerfile."""
    from gtopt.jit import cache, kernels

    tried, folder = cache.folders()
    if folder is None:
        raise InputError(f"{tried[0]}: cannot write the cache; set NUMBA_CACHE_DIR to a writable folder")
    compiled = kernels.compile_all(notice=False)
    if not all(each.load() for each in compiled):
        raise InputError(f"{folder}: the kernels could not be saved; check the free space")
    print(f"{len(compiled)} kernels are ready in {folder}")
