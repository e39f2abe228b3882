"""A surface is a set of facts about each of its names. It is stored as sorted text:

[command trialwatch ingest]
--as-of: date | default null

A key path has `[]` for the items of a list and `*` for the values of a mapping.
"""

import json
from collections import defaultdict

REQUIRED = "required"


class Surface:
    def __init__(self):
        self.facts = defaultdict(set)  # by section and name

    def add(self, section, name, *facts):
        self.facts[section, name or "."].update(facts)

    def add_value(self, section, value, path=""):
        """Add the key paths of JSON that was printed. A null has a key, and tells no type."""
        match value:
            case dict():
                self.add(section, path, "object")
                for key, inner in value.items():
                    self.add_value(section, inner, f"{path}.{key}")
            case list():
                self.add(section, path, "array")
                for inner in value:
                    self.add_value(section, inner, f"{path}[]")
            case bool():
                self.add(section, path, "boolean")
            case int() | float():
                self.add(section, path, "number")
            case str():
                self.add(section, path, "string")
            case None:
                self.add(section, path)

    def add_schema(self, section, schema, document, path="", *, is_input):
        """Add the key paths that a JSON schema allows. Its references point into `document`."""

        def visit(schema, path, within):
            if not isinstance(schema, dict):
                return
            self.add(section, path, *_facts_of(schema, is_input))
            if (reference := schema.get("$ref")) and reference not in within:
                visit(_resolved(reference, document), path, (*within, reference))
            for keyword in ("anyOf", "oneOf", "allOf"):
                for choice in schema.get(keyword, ()):
                    visit(choice, path, within)
            for key, inner in schema.get("properties", {}).items():
                visit(inner, f"{path}.{key}", within)
                if is_input and key in schema.get("required", ()):
                    self.add(section, f"{path}.{key}", REQUIRED)
            for item in [schema.get("items"), *schema.get("prefixItems", ())]:
                visit(item, f"{path}[]", within)
            visit(schema.get("additionalProperties"), f"{path}.*", within)

        visit(schema, path, ())

    def write(self, path):
        lines, last_section = [], None
        for (section, name), facts in sorted(self.facts.items()):
            if section != last_section:
                lines += ["", f"[{section}]"]
                last_section = section
            lines.append(f"{name}: {' | '.join(sorted(facts))}".rstrip())
        path.write_text("\n".join(lines[1:]) + "\n")

    @classmethod
    def read(cls, path):
        surface = cls()
        for block in path.read_text().split("\n\n"):
            heading, *lines = block.splitlines()
            for line in lines:
                name, _, facts = f"{line} ".partition(": ")
                surface.add(heading[1:-1], name, *filter(None, facts.strip().split(" | ")))
        return surface

    def broken_by(self, later):
        """Return a line for each thing that `later` has lost, or has come to require."""
        problems = []
        for (section, name), facts in self.facts.items():
            if (section, name) not in later.facts:
                problems.append(f"[{section}] {name} is gone")
            elif lost := facts - later.facts[section, name] - {REQUIRED}:
                problems.append(f"[{section}] {name} has lost: {', '.join(sorted(lost))}")
        for (section, name), facts in later.facts.items():
            is_new = REQUIRED not in self.facts.get((section, name), ())
            if REQUIRED in facts and is_new and (section, _parent(name)) in self.facts:
                problems.append(f"[{section}] {name} is now required")
        return sorted(problems)


def _parent(name):
    return name.rpartition(".")[0] or "."


def _resolved(reference, document):
    for step in reference.split("/")[1:]:
        document = document[step]
    return document


def _facts_of(schema, is_input):
    facts = [schema[keyword] for keyword in ("type", "format") if keyword in schema]
    choices = [schema["const"]] if "const" in schema else schema.get("enum", ())
    facts += [json.dumps(choice) for choice in choices]
    # The default of a table is held key by key, so that the table may gain keys.
    if is_input and not isinstance(schema.get("default", {}), dict):
        facts.append(f"default {json.dumps(schema['default'])}")
    return facts
