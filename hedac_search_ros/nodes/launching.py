"""The graph, for `ros2 launch`."""

import difflib
from collections.abc import Iterable, Mapping

from launch.action import Action
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch.events.process import ProcessExited
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch.logging import get_logger
from launch_ros.actions import Node

from hedac_search_ros.nodes.description import Process
from hedac_search_ros.nodes.graph import Graph, Reaction, describe_graph
from hedac_search_ros.nodes.launch_config import all_arguments

_STOP_PATIENCE_S = "120"  # the coordinator writes the results after Ctrl-C


def launch_description(**defaults: str) -> LaunchDescription:
    """Every argument of the graph, with these defaults in place of its own."""
    arguments = all_arguments()
    declarations = [
        DeclareLaunchArgument(
            each.name,
            default_value=defaults.get(each.name, each.default_text),
            description=each.description,
            choices=list(each.choices) or None,
        )
        for each in arguments
    ]

    def start(context: LaunchContext) -> list[Action]:
        values: Mapping[str, str] = context.launch_configurations
        given = {
            each.name: values[each.name]
            for each in arguments
            if values[each.name] != each.default_text
        }
        _warn_of_slips(values, [each.name for each in arguments])
        graph = describe_graph(given)
        return [_action(graph, process) for process in graph.processes]

    return LaunchDescription([*declarations, OpaqueFunction(function=start)])


def _warn_of_slips(given: Iterable[str], known: list[str]) -> None:
    """`ros2 launch` takes any name, and one may belong to a file that includes this one."""
    for name in given:
        near = difflib.get_close_matches(name.lower(), known, n=1, cutoff=0.8)
        if near and name not in known:
            get_logger("hedac").warning(f"{name} is ignored; did you mean {near[0]}?")


def _action(graph: Graph, process: Process) -> ExecuteProcess:
    def on_exit(event: ProcessExited, context: LaunchContext) -> list[Action]:
        if context.is_shutdown:
            return []
        reaction, news = graph.after_exit(process, event.returncode)
        # Raising is the only way to make the launch end with an error status.
        if reaction is Reaction.FAIL:
            raise RuntimeError(news)
        if reaction is Reaction.FINISH:
            if failures := graph.flight_failures():
                raise RuntimeError("\n".join(failures))
            return [LogInfo(msg=news), Shutdown(reason=news)]
        get_logger("hedac").warning(news)
        return [_action(graph, process)] if reaction is Reaction.RESTART else []

    common = {
        "additional_env": dict(process.environment),
        "cwd": process.directory and str(process.directory),
        "output": {"both": "log"} if process.quiet else "screen",
        "on_exit": on_exit,
        "sigterm_timeout": _STOP_PATIENCE_S if process is graph.processes[0] else "5",
    }
    if process.package is None:
        command = [process.executable, *process.command_line]
        return ExecuteProcess(cmd=command, name=process.name, **common)
    return Node(
        package=process.package,
        executable=process.executable,
        exec_name=process.name,
        arguments=process.command_line,
        **common,
    )
