"""Make click's options from those of a job."""

from collections.abc import Callable, Mapping
from typing import Any

import click

from bayesalt.job.by_command import options_of
from bayesalt.job.options import OPTIONS, TOPICS_AS_SHOWN, Option
from bayesalt.job.values import SWITCH

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]
_WIDEST_FLAG = 24  # a longer one has its help on the next line


def _as_click(option: Option) -> Decorator:
    flag, text = option.flag, option.help
    if option.value is SWITCH:
        return click.option(f"{flag}/--no-{flag[2:]}" if option.default else flag, option.name, is_flag=True, help=text)
    # A choice of another command is let through, since the reader's refusal says where it belongs.
    kind = click.Choice(OPTIONS[option.name].choices) if option.choices else option.value.parse
    form = f"[{'|'.join(option.choices)}]" if option.choices else option.form
    text += f"  [default: {option.default}]" if option.default else ""
    return click.option(flag, option.name, type=kind, multiple=option.value.repeats, metavar=form or None, help=text)


def taking(*options: Option) -> Decorator:
    """Give a command some of a job's options."""

    def apply(command: Callable[..., Any]) -> Callable[..., Any]:
        for option in reversed(options):
            command = _as_click(option)(command)
        return command

    return apply


class CommandByTopic(click.Command):
    """A command whose help has a heading for each topic of a job's options."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Write the options that are no job's, and then the rest under their headings."""
        headings = {name: option.topic.value for name, option in (OPTIONS | options_of(self.name or "")).items()}
        sections: dict[str, list[tuple[str, str]]] = {"Options": [], **{topic.value: [] for topic in TOPICS_AS_SHOWN}}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections[headings.get(parameter.name or "", "Options")].append(record)
        for heading, records in sections.items():
            if records:
                with formatter.section(heading):
                    formatter.write_dl(records, col_max=_WIDEST_FLAG)


def stated(given: Mapping[str, Any]) -> dict[str, Any]:
    """Read the options that stand on the command line."""
    source = click.get_current_context().get_parameter_source
    options = [OPTIONS[name] for name in given if source(name) is not click.core.ParameterSource.DEFAULT]
    return {option.name: option.value.from_words(option.flag, given[option.name]) for option in options}


seed = taking(OPTIONS["seed"])
outputs = taking(*(OPTIONS[name] for name in ("json", "report", "title", "author", "notes")))
figure = click.option("--figure", metavar="FILE", help="Save the figure as .png, .svg or .pdf.")
