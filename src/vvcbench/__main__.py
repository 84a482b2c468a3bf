from vvcbench.cli import main

main()
