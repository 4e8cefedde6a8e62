from beamwatch._hidden import check_not_hidden

if __name__ == "__main__":
    check_not_hidden("monitor")  # `python -m` looks in the current folder first
    try:
        from beamwatch.cli import main

        main()
    except ImportError:  # only some commands need these
        check_not_hidden("dashboards", "simulator")
        raise
