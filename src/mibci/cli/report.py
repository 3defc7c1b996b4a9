"""``mibci report``."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("studies", nargs="+", metavar="OUT", help="a study folder")
    parser.add_argument("--out", metavar="FOLDER", help="where to write; by default the first study")


def main(arguments: argparse.Namespace) -> int:
    from mibci.report import write_report

    print(write_report(arguments.studies, arguments.out))
    return 0
