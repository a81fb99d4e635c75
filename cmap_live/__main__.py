from cmap_live.cli import main

main()
