"""Public maps and instances, which are used if they have been cloned into the data folder."""

import shlex

COMMITS = {
    "aws-robotics/aws-robomaker-small-house-world": "dd44be6205b2e6577bf641300dacc1699cb2ca81",
    "bcamath-ds/OPLib": "823ac3e8c156d45e868c295ee1c95c3fee05bdd2",
    "haoyangliao3-tech/ejection-aware-alns-top": "55a3afbaeea990cb17a47ef87f7455190e5b0fdd",
    "mit-racecar/racecar_simulator": "326b258ada9e54cfa142a2f1a0b27c540a408367",
    "ros-navigation/navigation2": "a3a97043ee93d92fe8d70ec56d183933169beb1c",
    "ros-planning/navigation_tutorials": "115e46ec9e65d49756b5d2155326ad2c1694d1e6",
    "sujeevraja/fixed-wing-drone-orienteering": "851c0a5fa8782e666a633ff6feef80b774965095",
    "utexas-bwi/bwi_common": "8c69b1966b9dce939f3d768622515251416c8a72",
}
# Below the data folder. An image alone has 5 cm pixels.
MAPS = {
    "AWS house": "aws-robomaker-small-house-world/maps/turtlebot3_waffle_pi/map.yaml",
    "GDC": "bwi_common/utexas_gdc/maps/real/3/3.yaml",
    "Intel": "bwi_common/bwi_mapper/maps/intel.yaml",
    "Stata": "racecar_simulator/maps/stata_basement.yaml",
    "warehouse": "navigation2/nav2_bringup/maps/warehouse.yaml",
    "Willow": "navigation_tutorials/navigation_stage/stage_config/maps/willow-full-0.05.pgm",
}


def advice(data):
    """How to get whatever is not there."""
    lines = []
    for repository, commit in COMMITS.items():
        if not (folder := data / repository.split("/")[1]).is_dir():
            name = shlex.quote(str(folder))
            lines.append(f"  git clone https://github.com/{repository} {name} && git -C {name} checkout {commit}\n")
    return f"Some public data is not there, and is left out. To add it:\n{''.join(lines)}\n" if lines else ""
