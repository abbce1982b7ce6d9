"""XML as plain nested values, with each element's line. No entity is ever expanded."""

from dataclasses import dataclass, field
from xml.parsers import expat

from sohopy.formats import size_limits as limits
from sohopy.formats.faults import UNFINISHED, fault


@dataclass(slots=True)
class Element:
    """`name` has no namespace. The standard library's elements would not know their `line`."""

    name: str
    line: int = 0
    attributes: dict[str, str] = field(default_factory=dict)
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def all(self, name: str) -> list["Element"]:
        return [child for child in self.children if child.name == name]

    def first(self, name: str) -> "Element":
        """An empty element stands in for one that is not there."""
        return next((child for child in self.children if child.name == name), Element(name))

    def __getitem__(self, name: str) -> str:
        return self.first(name).text.strip()


def parse_xml(text: bytes) -> Element:
    start = max(text.find(b"<"), 0)  # Expat allows nothing before the declaration, not even a blank line.
    parser, path, lines_above = expat.ParserCreate("utf-8"), [Element("")], text.count(b"\n", 0, start)

    def enter(tag: str, attributes: dict[str, str]) -> None:
        limits.NESTING.check(len(path))
        path.append(Element(tag.rpartition(":")[2], parser.CurrentLineNumber + lines_above, attributes))
        path[-2].children.append(path[-1])

    def add_text(piece: str) -> None:
        if not path[-1].children:
            path[-1].text += piece

    def refuse_doctype(*_: object) -> None:
        raise fault("XML with a DOCTYPE or entities is refused, and so is a saved web page. Export the data again.")

    parser.StartElementHandler, parser.EndElementHandler = enter, lambda _: path.pop()
    parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = add_text, refuse_doctype
    try:
        parser.Parse(text[start:], True)
    except expat.ExpatError as error:
        message = f"the XML is broken or cut short ({expat.ErrorString(error.code)}). {UNFINISHED}"
        raise fault(message, f"line {error.lineno + lines_above}") from None
    return path[0].children[0]
