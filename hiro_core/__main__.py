from hiro_core.cli import main

main()
