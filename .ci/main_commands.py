"""Runs the main commands in an empty folder, so that each dependency does its part once."""

import contextlib
import http.client
import shlex
import signal
import subprocess
import sys
import tempfile

import distributed
import pandas as pd

# Each command, with a text that it must print.
COMMANDS = {
    "--help": "stress",
    "fit --help": "--sheet",
    "new own.toml --from own-data": "own.toml",
    "check own.toml": "is valid",
    "check --schema": "$defs",
    "solve phones --json": "3109188.7",
    "solve network": "profit",
    "run phones --replications 200 --out phones --workers 2": "report.html",
    "run phones --replications 200 --out phones --resume": "report.html",
    "report phones": "report.html",
    "run splitting --replications 4 --engine simpy": "report.html",
    "orders phones --replications 50 --set time.start=2026-01-05": "orders.xlsx",
    "trace phones": "report.html",
    "testbed dual-sourcing --instance dual-u4-L2-c5-h5-b95 --option effort=0.1 --replications 50": (
        "report.html"
    ),
    "solve tournament --policy optimum": "net_cost",
    "stress phones --policy robust --replications 50": "report.html",
    "sweep phones --policy nominal --vary carbon.price=0,5 --replications 20": "report.html",
    "fit demand own-data/synthetic-sales.csv": "report.html",
    "fit demand sales.xlsx": "report.html",
    "fit demand sales.parquet": "report.html",
    "fit demand sales-cp1250.csv": "report.html",
}


def check(command: str, expected: str, status: int = 0) -> None:
    print(f"greensource {command}", flush=True)
    arguments = [sys.executable, "-m", "greensource", *shlex.split(command)]
    done = subprocess.run(arguments, capture_output=True, text=True, check=False)
    printed = done.stdout + done.stderr
    if done.returncode != status or expected not in printed:
        raise SystemExit(f"{printed}Expected status {status}, and {expected!r}.")


def check_the_what_if_page() -> None:
    print("greensource explore phones", flush=True)
    options = ["--no-browser", "--port", "0", "--replications", "20"]
    arguments = [sys.executable, "-m", "greensource", "explore", "phones", *options]
    question = '{"what_if": {"demand": 10}, "plan_again": true}'
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as server:
        try:
            announced = next(line for line in server.stdout if "http://" in line)
            connection = http.client.HTTPConnection(announced.split("/")[2], timeout=300)
            for path, expected in {
                "/answers": b'"failures": [], "complete": true',
                "/scenario": b"scale = 1.1",
            }.items():
                connection.request("POST", path, question, {"Content-Type": "application/json"})
                answer = connection.getresponse().read()
                if expected not in answer:
                    raise SystemExit(f"{answer!r}\nExpected {expected!r}.")
        finally:
            server.send_signal(signal.SIGINT)


def write_sales() -> None:
    """A year of weekly sales, in each kind of file that has a library of its own."""
    weeks = pd.date_range("2024-01-01", periods=52, freq="7D")
    units = [40 + week * 7 % 11 for week in range(len(weeks))]
    sales = pd.DataFrame({"date": weeks, "item": "žluťoučký kůň", "units": units})
    sales.to_excel("sales.xlsx", index=False)
    sales.to_parquet("sales.parquet")
    sales.to_csv("sales-cp1250.csv", index=False, encoding="cp1250")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        write_sales()
        check("run", "Missing argument", status=2)
        for command, expected in COMMANDS.items():
            check(command, expected)
        check_the_what_if_page()
        with distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0"
        ) as cluster:
            options = f"--world base --replications 20 --scheduler {cluster.scheduler_address}"
            check(f"run phones {options}", "report.html")


if __name__ == "__main__":
    main()
