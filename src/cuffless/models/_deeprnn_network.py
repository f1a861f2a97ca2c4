"""The layers of the deep recurrent network of Su et al. (2018), with their equations' numbers."""

import torch
from torch import Tensor, nn


class Network(nn.Module):
    """Stacked LSTM layers with residual links and a sigmoid output: equations 3 to 14 of Su et al.

    It maps features of shape (sequences, beats, features) to (sequences, beats, targets), between
    0 and 1.

    Parameters
    ----------
    features, targets : int
        The numbers of inputs and of outputs at each beat.
    hidden : int
        The units in each LSTM layer.
    layers : int
        The number of LSTM layers, the first included.
    bidirectional : bool
        Whether the first layer also reads the sequence backwards.
    residual : bool
        Whether a layer's input is added to its state on the way to the next layer.
    bypass : bool
        Whether the output reads the top layer's input beside its state, as in equation 14. That
        does not depend on the residual links below it.

    Examples
    --------
    >>> import torch
    >>> from cuffless.models.deeprnn import Network
    >>> network = Network(features=7, targets=3, hidden=8)
    >>> tuple(network(torch.zeros(5, 32, 7)).shape)
    (5, 32, 3)
    """

    def __init__(
        self,
        features: int,
        targets: int,
        hidden: int = 128,
        layers: int = 4,
        bidirectional: bool = True,
        residual: bool = True,
        bypass: bool = True,
    ) -> None:
        super().__init__()
        if layers < 1:
            raise ValueError(f"layers must be at least 1, not {layers}")
        self.residual, self.bypass = residual, bypass
        self.first = nn.LSTM(features, hidden, batch_first=True, bidirectional=bidirectional)
        self.merge = nn.Linear(2 * hidden, hidden) if bidirectional else nn.Identity()
        self.stack = nn.ModuleList(
            nn.LSTM(hidden, hidden, batch_first=True) for _ in range(layers - 1)
        )
        top_input_width = hidden if layers > 1 else features
        self.output = nn.Linear(hidden + top_input_width if bypass else hidden, targets)

    def forward(self, x: Tensor) -> Tensor:
        """Run the layers. As in the paper, ``x`` is a layer's input and ``h`` its state."""
        h = self.merge(self.first(x)[0])  # equation 10
        for i, layer in enumerate(self.stack):
            # Equation 12. The first layer has no link around it: its input has another width.
            x = h + x if self.residual and i > 0 else h
            h = layer(x)[0]
        top = torch.cat([h, x], dim=-1) if self.bypass else h
        return torch.sigmoid(self.output(top))  # equation 14
