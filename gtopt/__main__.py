from gtopt.cli import main

main()
