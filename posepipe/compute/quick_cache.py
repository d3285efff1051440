"""Loading compiled kernels without setting the compiler up, and going on when they cannot be kept."""

import os
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

from posepipe.compute.notices import notices


class QuickCache(FunctionCache):
    """numba sets its whole compiler up before it looks in its cache.

    Loading needs only its runtime. If that ever fails, or an entry is damaged, the kernel is compiled.
    """

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            with suppress(OSError):
                self.flush()
            return None

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        """The name tells the code apart. numba would add what a closure holds, which differs in every process."""
        return signature, codegen.magic_tuple()

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            super().save_overload(signature, result)
        except OSError as error:
            # The index may now name a file that is absent or belongs to other types.
            with suppress(OSError):
                os.remove(self._cache_file._index_path)
            notices.cannot_cache(error.strerror or str(error))
