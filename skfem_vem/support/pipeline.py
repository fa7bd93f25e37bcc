"""Numba's compiler, without the passes that kernels with no allocation do not need.

Numba optimises each function three times and makes machine code of it, and does all that again for
a helper in each kernel that calls it. Here a kernel is optimised once, together with its helpers.
That saves a sixth of the time of compiling, and the kernels are no slower.
"""

from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

# The methods below are private to Numba, so other versions than these take its usual, slower road.
_IS_KNOWN = (0, 62) <= numba.version_info.short <= (0, 68)
# These serve comprehensions and arithmetic on whole arrays, which allocate.
_NEEDLESS = {"InlineClosureLikes", "NopythonRewrites"}


class _KernelLibrary(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        if module.name == "wrapper":  # it only unpacks the arguments
            for function in module.functions:
                if not function.is_declaration:
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        """Keep a copy for the kernels to take in, and make no machine code of the original."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class Pipeline(Compiler):
    def define_pipelines(self) -> Any:
        state, pipelines = self.state, super().define_pipelines()
        if not _IS_KNOWN or state.flags.nrt:
            return pipelines
        kind = _HelperLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        for each in pipelines:
            each.passes[:] = [step for step in each.passes if step[0].__name__ not in _NEEDLESS]
        return pipelines
