import sys
from argparse import Namespace

from ranvier import realtime
from ranvier.cli._inputs import refuse_overwriting


def run(arguments: Namespace) -> int:
    refuse_overwriting(arguments.file, [arguments.source])
    names = ("repetitions", "classes", "text", "matrix", "background", "seed")
    options = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if options and not arguments.protocol:
        raise ValueError(f"--{next(iter(options))} needs a --protocol")
    report = realtime.record(
        arguments.source,
        arguments.file,
        realtime.protocol(arguments.protocol, **options) if arguments.protocol else None,
        duration=arguments.duration,
        window=arguments.window,
        overwrite=arguments.overwrite,
        reconnect=arguments.reconnect,
        markers=arguments.markers,
    )
    if not report.samples:
        raise ConnectionError("no sample came, so nothing was written")
    print(f"Wrote {arguments.file}: {report}", file=sys.stderr)
    return 0
