"""Follows a page as its reader would, and holds what it says to what happens."""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path

from tests.docs import quotations
from tests.docs.manual import FROM_PAGE, NOT_OUTPUT, Kind, claimed_figures, missing_from, parts_of


class Reader:
    """Saves a page's files and runs its commands in the current folder.

    With `refresh`, it rewrites the page's quotations and images instead of faulting them.
    """

    def __init__(self, page, cli, refresh=False):
        self.page = page
        self.cli = cli
        self.refresh = refresh
        self.scope = {}
        self.faults = []
        self.rewrites = []
        # What the last block printed; all that was printed under this heading; the page's inputs.
        self.output = ""
        self.section_output = None
        self.inputs = ""

    def follow(self):
        """The faults of the page, each with its line."""
        text = self.page.read_text(encoding="utf-8")
        steps = {
            Kind.FILE: self._save,
            Kind.SHELL: self._run_commands,
            Kind.PYTHON: self._run_python,
            Kind.QUOTATION: self._check_quotation,
            Kind.IMAGE: self._check_image,
            Kind.PROSE: self._check_figures,
            Kind.HEADING: self._begin_section,
        }
        for part in parts_of(text):
            if part.kind in (Kind.FILE, Kind.SHELL, Kind.PYTHON, Kind.LISTING):
                self.inputs += part.text
            if part.kind in steps:
                steps[part.kind](part)

        if self.rewrites:
            for span, quotation in reversed(self.rewrites):
                text = text[: span.start] + quotation + text[span.stop :]
            self.page.write_text(text, encoding="utf-8")
        return self.faults

    def _fault(self, part, message):
        self.faults.append(f"{self.page.name}, line {part.line}: {message}")

    def _begin_section(self, _):
        self.section_output = None

    def _save(self, part):
        Path(part.note).parent.mkdir(exist_ok=True)
        Path(part.note).write_text(part.text, encoding="utf-8")

    def _printed(self, output):
        self.output = output
        self.section_output = (self.section_output or "") + output

    def _run_commands(self, part):
        printed = ""
        for line in part.text.replace("\\\n", " ").splitlines():
            program, *arguments = shlex.split(line, comments=True)
            assert program == "greensource", f"{line}\nOther programs go in a console block."
            status, output, errors = self.cli(*arguments)
            assert status == 0, f"{line}\n{errors}"
            printed += output + errors
        self._printed(printed)

    def _run_python(self, part):
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(compile(part.text, self.page.name, "exec"), self.scope)
        self._printed(printed.getvalue())

    def _check_quotation(self, part):
        if quotations.is_in(part.text, self.output):
            return
        fresh = quotations.refreshed(part.text, self.output)
        if self.refresh:
            self.rewrites.append((part.span, fresh))
        else:
            self._fault(part, f"the page quotes\n{part.text}but the command prints\n{fresh}")

    def _check_image(self, part):
        if part.note == NOT_OUTPUT:
            return
        if not Path(part.note).is_file():
            self._fault(part, f"no command has written {part.note}")
        elif self.refresh:
            address = re.search(r"\]\((.*)\)", part.text)[1]
            shutil.copyfile(part.note, self.page.parent / address)

    def _check_figures(self, part):
        if self.section_output is None or part.note.startswith(FROM_PAGE):
            return
        missing = missing_from(self.section_output + self.inputs, claimed_figures(part))
        if missing:
            self._fault(part, f"no command under this heading prints {missing}")
