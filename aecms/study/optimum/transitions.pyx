"""Where each battery power takes each node of DP's grid, and at what wear. The same in every second, so made once."""

from aecms.model.cell cimport PowerRange, pack_limits
from aecms.study.optimum.stage_table cimport Move, Site, StageTable, move_at, site_at

import numpy as np

from aecms.study.optimum.stage_table import STEP_S


cdef class Transitions:
    def __init__(self, StageTable stage_table, double price, int soc_count, int temp_count, double hottest_c):
        """The grid of Tang 2017, eq. 4.19 and 4.20: the SOC window, by the ambient temperature up to `hottest_c`."""
        self.soc = EvenAxis(
            stage_table.window.low, (stage_table.window.high - stage_table.window.low) / (soc_count - 1), soc_count
        )
        self.temp = EvenAxis(stage_table.ambient_c, (hottest_c - stage_table.ambient_c) / (temp_count - 1), temp_count)
        shape = (temp_count, stage_table.powers_w.shape[0], soc_count)
        self.cell = np.empty(shape, np.intc)
        self.soc_weight, self.temp_weight, self.wear_g = np.empty((3, *shape), np.float32)
        cdef double step_s = STEP_S
        cdef int row, node
        with nogil:
            for row in range(temp_count):
                for node in range(soc_count):
                    fill_node(self, stage_table, row, node, price, step_s)
        self.runs, self.first_run = _runs(np.asarray(self.cell).reshape(-1, soc_count))


cdef void fill_node(
    Transitions table, StageTable stage_table, int row, int node, double price, double step_s
) noexcept nogil:
    cdef Site site = site_at(&stage_table.car, node_value(&table.soc, node), node_value(&table.temp, row))
    cdef PowerRange own = pack_limits(&stage_table.car.battery, site.cell)
    cdef Move move
    cdef Place across, along
    cdef int point
    for point in range(stage_table.powers_w.shape[0]):
        move = move_at(&stage_table.car, &site, stage_table.powers_w[point], stage_table.ambient_c, step_s)
        along = place_of(&table.soc, node + move.soc / table.soc.step)
        across = place_of(&table.temp, row + move.temp_k / table.temp.step)
        table.cell[row, point, node] = (
            across.index * table.soc.count + along.index
            if own.low_w <= stage_table.powers_w[point] <= own.high_w and 0 <= along.weight <= 1 else -1
        )
        table.soc_weight[row, point, node] = along.weight
        table.temp_weight[row, point, node] = across.weight
        table.wear_g[row, point, node] = price * move.wear_ah


def _runs(cells):
    """The rows of `NodeRun`, and the index of each line's first one."""
    lines, count = cells.shape
    joined = np.zeros((lines, count + 1), bool)  # to the node before
    joined[:, 1:count] = (np.diff(cells) == 1) & (cells[:, :count - 1] >= 0)
    line, first = np.nonzero((cells >= 0) & ~joined[:, :count])
    last = np.nonzero((cells >= 0) & ~joined[:, 1:])[1]
    temp_index, soc_index = np.divmod(cells[line, first], count)
    runs = np.column_stack([first, last - first + 1, soc_index, temp_index])
    return runs.astype(np.intc), np.searchsorted(line, np.arange(lines + 1)).astype(np.intc)
