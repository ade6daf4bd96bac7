from vlab_cli import main

main()
