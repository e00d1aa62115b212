"""Adds the one thing that pyproject.toml cannot: a .pth file. See api/svmc_imageio.py."""

from setuptools import setup
from setuptools.command.build_py import build_py


class BuildWithHook(build_py):
    def run(self) -> None:
        super().run()
        # An editable install ignores the build folder, and makes its wheel where it installs.
        install = self.get_finalized_command("install")
        top = install.install_lib if self.editable_mode else self.build_lib
        for name in ("svmc_imageio.pth", "svmc_imageio.py"):
            self.copy_file(f"api/{name}", f"{top}/{name}")


setup(cmdclass={"build_py": BuildWithHook})
