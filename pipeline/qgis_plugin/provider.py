"""The plugin's entry in the Processing toolbox, and its one setting."""

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsApplication, QgsProcessingProvider

from .algorithms import Build, Evaluate, PlanPlace, Solve
from .command import SETTING


class Provider(QgsProcessingProvider):
    def id(self) -> str:
        return "evenreach"

    def name(self) -> str:
        return "evenreach"

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        about = "The evenreach program (leave empty to search for it)"
        ProcessingConfig.addSetting(
            Setting(self.name(), SETTING, about, "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (PlanPlace, Build, Solve, Evaluate):
            self.addAlgorithm(algorithm())


class Plugin:
    def initProcessing(self) -> None:
        self._provider = Provider()
        QgsApplication.processingRegistry().addProvider(self._provider)

    def initGui(self) -> None:
        self.initProcessing()

    def unload(self) -> None:
        QgsApplication.processingRegistry().removeProvider(self._provider)
