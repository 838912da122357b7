"""`python -m snfr_ryu` is `snfr`."""

from snfr_ryu.cli import main

if __name__ == "__main__":
    main(prog_name="snfr")
