import sys

from fractal_search_planner.cli import main

sys.exit(main())
