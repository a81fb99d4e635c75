from cmap_live.cli.app import main

if __name__ == "__main__":
    main()
