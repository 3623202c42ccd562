from agents.daemon.main import main

raise SystemExit(main())
