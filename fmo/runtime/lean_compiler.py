"""Numba's compiler, without the work whose outcome no kernel uses.

A kernel is optimised once, with all that it calls. The shortcuts override private
methods, so this is imported only with a Numba that they were tried with.
"""

from typing import Any

from llvmlite import binding, ir
from numba.core.codegen import JITCodeLibrary

from fmo.runtime.compiler import StoppableCompiler
from fmo.runtime.signals import raise_held_ctrl_c

_ENVIRONMENT = "_ZN08NumbaEnv"  # starts the name of a global that Numba sets for each function


class LeanCompiler(StoppableCompiler):
    def compile_extra(self, function: Any) -> Any:
        state = self.state
        kind = _DeviceLibrary if state.flags.no_cpython_wrapper else _KernelLibrary
        state.library = kind(state.targetctx.codegen(), function.__qualname__)
        state.library.enable_object_caching()
        return super().compile_extra(function)


class _Library(JITCodeLibrary):
    def add_ir_module(self, module: Any) -> None:
        """To unroll loops of unknown length makes most kernels far larger, and no faster."""
        loop = module.add_metadata([module.add_metadata(["llvm.loop.unroll.runtime.disable"])])
        loop.operands = loop, *loop.operands  # a loop's description must start with itself
        for function in module.functions:
            for block in function.blocks:
                if isinstance(block.terminator, ir.Branch | ir.ConditionalBranch):
                    block.terminator.set_metadata("llvm.loop", loop)
        super().add_ir_module(module)


class _KernelLibrary(_Library):
    def _optimize_functions(self, module: Any) -> None:
        """The passes over the whole module include these."""
        raise_held_ctrl_c()
        module.data_layout = self.codegen._data_layout

    def add_ir_module(self, module: Any) -> None:
        """The wrapper only unpacks Python's arguments, yet optimising it costs as much again."""
        if module.name == "wrapper":
            for function in module.functions:
                if function.name.startswith("_ZN7cpython"):
                    function.attributes.add("noinline")
                    function.attributes.add("optnone")
        super().add_ir_module(module)

    def _finalize_final_module(self) -> None:
        raise_held_ctrl_c()
        super()._finalize_final_module()


class _DeviceLibrary(_Library):
    _finalized: bool

    def _optimize_functions(self, module: Any) -> None:
        """Numba would build a pass manager even for each function that is only declared."""
        raise_held_ctrl_c()
        module.data_layout = self.codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                manager, builder = self.codegen._function_pass_manager()
                manager.run(function, builder)

    def _optimize_final_module(self) -> None:
        """That is done in each kernel."""

    def _finalize_final_module(self) -> None:
        """Each kernel takes a copy of a device function, which so needs no machine code itself."""
        self._finalize_dynamic_globals()
        variables = self._final_module.global_variables
        lines = [str(self.codegen._create_empty_module(self.name))]
        lines += [str(variable) for variable in variables if variable.name.startswith(_ENVIRONMENT)]
        self.codegen._add_module(binding.parse_assembly("\n".join(lines)))
        self.codegen._engine.finalize_object()
        self._finalized = True
