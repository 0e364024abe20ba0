"""Checking a study against its model's files, and tying the templates to the definitions they use."""

from collections.abc import Iterator, Mapping

from pfail_schemas.bundles import bundle_hash, check_program, contents, read
from pfail_schemas.errors import Fault, StudyError
from pfail_schemas.formulas.parser import parse
from pfail_schemas.formulas.shapes import Shape, shape_of
from pfail_schemas.formulas.tree import CONSTANTS, FormulaError, Node, names_in
from pfail_schemas.models import Binding, BundledModel, CommandModel, PythonModel
from pfail_schemas.study import Study
from pfail_schemas.templates import Placeholder, Template, TemplateError
from pfail_schemas.wording import suggestion


def bind(study: Study, archive: bytes) -> Study:
    """The study with a model that can run, and be fingerprinted, without it. Raises StudyError."""
    model = study.model
    assert isinstance(model, BundledModel)
    templates = check_files(model, archive)
    changes: dict[str, object] = {"bundle": bundle_hash(archive)}
    if isinstance(model, CommandModel):
        changes["binding"] = _binding(study, model, templates)
    return study.model_copy(update={"model": model.model_copy(update=changes)})


def check_files(model: BundledModel, archive: bytes) -> list[Template]:
    """All that can be checked without a study. Returns the model's templates, or raises StudyError."""
    files = contents(archive)
    if isinstance(model, PythonModel):
        _require("model.python", model.script, files)
        return []
    check_program(model, archive)
    templates, faults = [], []
    for index, name in enumerate(model.templates):
        _require(f"model.templates[{index}]", name, files)
        try:
            templates.append(Template.parse(name, read(archive, name)))
        except TemplateError as error:
            faults.append(Fault(f"model.templates[{index}]", str(error)))
    if faults:
        raise StudyError(faults)
    return templates


def _require(field: str, path: str, files: list[str]) -> None:
    if path not in files:
        raise StudyError.at(field, f"The bundle has no {path}. Give its path within the archive.")


def _binding(study: Study, model: CommandModel, templates: list[Template]) -> Binding:
    shapes = _known_before_a_run(study)
    faults = []
    placeholders: list[Placeholder] = []
    for index, template in enumerate(templates):
        placeholders += template.placeholders
        faults += [
            Fault(f"model.templates[{index}]", str(TemplateError(template.name, placeholder.line, message)))
            for placeholder in template.placeholders
            for message in _objections(placeholder.formula, shapes, study)
        ]
    if faults:
        raise StudyError(faults)
    used = {name for placeholder in placeholders for name in names_in(placeholder.formula)}
    for name in reversed(study.define):
        if name in used:
            used.update(names_in(parse(study.define[name])))
    return Binding(
        order=tuple(study.input_shapes) if model.protocol == "dakota" else (),
        define=tuple((name, str(formula)) for name, formula in study.define.items() if name in used),
        rounded=tuple(
            dict.fromkeys((each.formula.text, each.format) for each in placeholders if each.format)
        ),
    )


def _known_before_a_run(study: Study) -> dict[str, Shape]:
    shapes: dict[str, Shape] = dict.fromkeys(CONSTANTS.keys() - study.define.keys(), ())
    shapes |= study.input_shapes
    for name, formula in study.define.items():
        if shapes.keys() >= set(names_in(node := parse(formula))):
            shapes[name] = shape_of(node, shapes)
    return shapes


def _objections(formula: Node, shapes: Mapping[str, Shape], study: Study) -> Iterator[str]:
    for name in dict.fromkeys(names_in(formula)):
        if name in shapes:
            continue
        if name in study.define:
            yield f"'{name}' depends on the model's outputs, which a run does not have yet. Use the variables."
        else:
            yield f"'{name}' is neither a variable nor defined. {suggestion(name, shapes)}"
    try:
        if shape := shape_of(formula, shapes):
            yield f"'{formula.text}' is a vector of {shape[0]}. Write each element, as in {{{{ x[0] }}}}."
    except FormulaError as error:
        yield str(error)
