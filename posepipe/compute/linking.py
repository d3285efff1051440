"""Compiling each kernel as one whole.

numba optimises every helper and makes machine code of it, and does so again in each function that calls it. Here the
helpers stay unoptimised until a kernel has gathered them. That halves LLVM's work, and lets it drop the many fields of
a scene or a shape that a helper is handed and does not read.
"""

import gc
from typing import Any

from llvmlite import binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Helper(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        """Keep the code for the callers, and leave none to make machine code of."""
        tidy = llvm.create_new_module_pass_manager()
        tidy.add_sroa_pass()
        tidy.add_simplify_cfg_pass()
        tidy.run(self._final_module, self._codegen._pass_builder())
        self._shared_module = self._final_module.clone()
        _relink(self._shared_module, llvm.Linkage.external, llvm.Linkage.linkonce_odr)
        _relink(self._final_module, llvm.Linkage.external, llvm.Linkage.linkonce_odr)
        drop = llvm.create_new_module_pass_manager()
        drop.add_global_dead_code_eliminate_pass()
        drop.run(self._final_module, self._codegen._pass_builder())


class _Whole(JITCodeLibrary):
    _optimize_functions = _Helper._optimize_functions

    def _optimize_final_module(self) -> None:
        # Helpers lose arguments here. Were they only internal, code that is compiled later would find them by name.
        _relink(self._final_module, llvm.Linkage.linkonce_odr, llvm.Linkage.private)
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class WholeCompiler(Compiler):
    """A function that Python cannot call is a helper."""

    def compile_extra(self, function: Any) -> Any:
        kind = _Helper if self.state.flags.no_cpython_wrapper else _Whole
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        # The collector would search numba's many objects again and again, for a tenth of the time.
        collects = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collects:
                gc.enable()


def _relink(module: Any, old: Any, new: Any) -> None:
    for function in module.functions:
        if function.linkage == old and not function.is_declaration:
            function.linkage = new
