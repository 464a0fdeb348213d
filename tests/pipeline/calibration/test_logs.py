import datetime

import numpy as np
import openpyxl
import pytest

from evenreach.pipeline.calibration.logs import read_log
from evenreach.solver import InputError

ENDS = "start_lon,start_lat,end_lon,end_lat"


def read(folder, text):
    (folder / "trips.csv").write_text(text, "utf-8")
    return read_log(folder / "trips.csv")


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (ENDS, "1.5,2,3,4"),
        ("dropoff_latitude,dropoff_longitude,pickup_latitude,pickup_longitude", "4,3,2,1.5"),
        ("End Station Latitude,End Station Longitude,start lat,start lng", "4,3,2,1.5"),
        ("incident_lat,incident_lon,station_lat,station_lon", "4,3,2,1.5"),
        ("lat1,lon1,lat2,lon2", "2,1.5,4,3"),
        ("tolon,tolat,fromlon,fromlat", "3,4,1.5,2"),
        ("OriginX,OriginY,DestinationX,DestinationY", "1.5,2,3,4"),
        ("base_lon,base_lat,scene_lon,scene_lat,hospital_lon,hospital_lat", "1.5,2,3,4,5,6"),
    ],
)
def test_the_ends_by_their_usual_names(tmp_path, header, row):
    assert read(tmp_path, f"{header},duration\n{row},5\n").ends.tolist() == [[1.5, 2, 3, 4]]


@pytest.mark.parametrize(
    ("header", "row", "hour"),
    [
        ("duration_s", "750", None),
        ("duration", "12.5 min", None),
        ("on_scene_duration,time_to_scene_min", "20,12.5", None),
        ("min_fare,driver's age,start_time,end_time", "4,50,8:00,8:12:30", 8),
        ("Travel time (min),hour", "12.5,17", 17),
        ("trip_time_in_secs,wait_s,start_time", "750,3,2024-01-02T08:30:00+0100", 8),
        ("Response time,Call time", "00:12:30,02/01/2024 7:05 PM", 19),
        ("tpep_pickup_datetime,tpep_dropoff_datetime", "2024-1-2 23:55:00,2024-1-3 00:07:30", 23),
        ("date,dispatched,on scene", "2.1.2024,23:55:00,0:07:30", 23),
        ("call_time,dispatch_time,arrival_time", "7:58:00,8:00:00,8:12:30", 8),
        ("dispatch_time,at_hospital_time,at_scene_time", "8:00:00,9:00:00,8:12:30", 8),
        ("started_at,ended_at", "2024-03-31T01:55:00+01:00,2024-03-31T03:07:30+02:00", 1),
        ("start_timestamp,end_timestamp", "1704186000,1704186750", 9),
        ("start_hour,start_minute,minutes", "6,10,12.5", 6),
    ],
)
def test_a_trip_of_750_seconds_however_it_is_written(tmp_path, header, row, hour):
    log = read(tmp_path, f"{ENDS},{header}\n1,2,3,4,{row}\n")
    assert log.durations[0] * log.unit == 750
    assert np.array_equal(log.hours, [np.nan if hour is None else hour], equal_nan=True)


def test_bad_cells_spoil_only_their_rows(tmp_path):
    rows = ["1,5;2;3;4;12,5", "n/a;2;3;4;3", "1;2;3;4;cancelled", "1;2;3;4;7", "1;2"]
    log = read(tmp_path, "\n".join(["Trips", ENDS.replace(",", ";") + ";duration", *rows]))
    assert np.array_equal(log.durations, [12.5, 3, np.nan, 7, np.nan], equal_nan=True)
    assert np.array_equal(log.ends[:2, 0], [1.5, np.nan], equal_nan=True)
    assert (log.unit, list(log.lines)) == (None, [3, 4, 5, 6, 7])


def test_a_workbook_with_dates(tmp_path):
    book, start = openpyxl.Workbook(), datetime.datetime(2024, 1, 2, 8)
    book.active.append([*ENDS.split(","), "Date", "Departure", "Arrival"])
    book.active.append([1, 2, 3, 4, start.date(), start, start + datetime.timedelta(seconds=750)])
    book.save(tmp_path / "trips.xlsx")
    log = read_log(tmp_path / "trips.xlsx")
    assert (log.durations.tolist(), log.hours.tolist()) == ([750], [8])


def test_a_log_without_places_or_times_is_told_what_to_add(tmp_path):
    with pytest.raises(InputError, match=r"trips\.csv.*start_lon.*Its columns are: lon, lat, min"):
        read(tmp_path, "lon,lat,min\n1,2,3\n")
    with pytest.raises(InputError, match="how long the trips took"):
        read(tmp_path, f"{ENDS},start_time\n1,2,3,4,8:00\n")
