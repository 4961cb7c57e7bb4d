"""Functions that only kernels call, compiled with as little work as may be.

Left to itself, numba compiles such a function again for each constant that it is given, optimises it, turns it into
machine code, and then repeats the last two steps inside every caller. That was most of a first run. Here it is
translated once, and only the kernel that calls it is optimised. It must allocate nothing and return no array.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import codegen, compiler, registry, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

F = TypeVar("F", bound=Callable[..., Any])

OPTIONS = {"nopython": True, "_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


def inner(function: F, **options: Any) -> F:
    """Compile a function as part of the kernels that call it."""
    if vars(numba.config)["DISABLE_JIT"]:
        return function
    options = {**OPTIONS, "error_model": "numpy", **options}
    return cast(F, _Subroutine(function, targetoptions=options, pipeline_class=_Compiler))


def inlined(function: F) -> F:
    """The same, for the body of a loop that must become vector instructions."""
    return inner(function, forceinline=True, fastmath=True)


class _Subroutine(registry.CPUDispatcher):
    def get_call_template(self, args: Any, kws: Any) -> Any:
        return super().get_call_template(tuple(map(types.unliteral, args)), kws)

    def __call__(self, *args: Any) -> Any:
        raise TypeError(f"only a kernel can call {self.py_func.__name__}")


class _Compiler(compiler.Compiler):
    def compile_extra(self, func: Any) -> Any:
        if hasattr(codegen.JITCodeLibrary, "_get_module_for_linking"):  # else numba has changed, and goes its own way
            self.state.library = _LinkedOnly(self.state.targetctx.codegen(), func.__qualname__)
        return super().compile_extra(func)


class _LinkedOnly(codegen.JITCodeLibrary):
    """It keeps its code for its callers to link, and has LLVM emit none of it."""

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class _Bare(types.Type):
    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"bare({item})")


@register_model(_Bare)
class _BareModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Bare) -> None:
        super().__init__(manager, kind, manager.lookup(kind.item).get_data_type().as_pointer())


def _is_flat(kind: Any) -> bool:
    return isinstance(kind, types.Array) and kind.ndim == 1 and kind.layout == "C"


@intrinsic
def _bare(typing: Any, given: Any) -> Any:
    def address(context: Any, builder: Any, kind: Any, value: Any) -> Any:
        return context.make_array(kind)(context, builder, value).data if _is_flat(kind) else value

    def lowered(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        parts = [address(context, builder, kind, builder.extract_value(args[0], n)) for n, kind in enumerate(given)]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.Tuple([_Bare(kind.dtype) if _is_flat(kind) else kind for kind in given])(given), lowered


bare: Any = tuple if vars(numba.config)["DISABLE_JIT"] else _bare
"""In a kernel with `_nrt=False`: a tuple, with each flat array in it reduced to its address.

Such an array can only be indexed, and not from its end. It is passed as one number where an array takes seven.
"""


@type_callable(operator.getitem)
def _type_of_item(typing: Any) -> Any:
    return lambda array, index: array.item if isinstance(array, _Bare) else None


@type_callable(operator.setitem)
def _type_of_setting(typing: Any) -> Any:
    return lambda array, index, value: types.none if isinstance(array, _Bare) else None


def _place(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.gep(args[0], [context.cast(builder, args[1], signature.args[1], types.intp)], inbounds=True)


@lower_builtin(operator.getitem, _Bare, types.Integer)
def _item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.unpack_value(builder, signature.return_type, _place(context, builder, signature, args))


@lower_builtin(operator.setitem, _Bare, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    item = signature.args[0].item
    value = context.cast(builder, args[2], signature.args[2], item)
    context.pack_value(builder, item, value, _place(context, builder, signature, args))
    return context.get_dummy_value()
