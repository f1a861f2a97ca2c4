"""The repository whose workflow runs this build, which the site may then link to."""

import os
from dataclasses import dataclass

_GITHUB = "https://github.com"
#: Colab opens only what a repository holds, so the workflow puts the workbooks on this branch.
_WORKBOOKS_BRANCH = "workbooks"


@dataclass(frozen=True)
class Repository:
    server: str
    name: str
    branch: str

    @property
    def url(self) -> str:
        return f"{self.server}/{self.name}"

    @property
    def is_public_host(self) -> bool:
        """Binder and Colab reach GitHub itself, and no company's own server."""
        return self.server == _GITHUB

    def in_colab(self, chapter: str) -> str:
        """The address at which Colab opens a chapter's workbook."""
        file = f"{self.name}/blob/{_WORKBOOKS_BRANCH}/{chapter}.ipynb"
        return f"https://colab.research.google.com/github/{file}"


def this_repository() -> Repository | None:
    """Read it from the variables that GitHub sets. Elsewhere there is none."""
    if not (name := os.environ.get("GITHUB_REPOSITORY")):
        return None
    server = os.environ.get("GITHUB_SERVER_URL", _GITHUB)
    return Repository(server, name, os.environ.get("GITHUB_REF_NAME", "main"))
