"""JAX in double precision. Import JAX from here, so that no likelihood runs in float32."""

import os
from contextlib import suppress

import jax
import jax.numpy as jnp

from tagging.resources import cache_folder

jax.config.update("jax_enable_x64", True)
# Every call here is short and awaited at once, so handing it to another thread only costs time.
jax.config.update("jax_cpu_enable_async_dispatch", False)

# Compiled likelihoods are kept between runs, where the cache can be written.
if not jax.config.values["jax_compilation_cache_dir"]:
    with suppress(OSError):
        _folder = cache_folder() / "compiled"
        _folder.mkdir(parents=True, exist_ok=True)
        if os.access(_folder, os.W_OK):
            jax.config.update("jax_compilation_cache_dir", str(_folder))
jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.1)

__all__ = ["jax", "jnp"]
