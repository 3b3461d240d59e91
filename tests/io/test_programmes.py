"""Simulated fish in the layouts of real programmes go in with no setting."""

import pytest

from tests.io.study import simulate, written

#: Headers as the documentation or templates of these R packages and projects give them.
PUBLISHED = {
    "StripedBassPopMetrics": {
        "recovered": "TagNum=number,Recap=r_date,Tagged=date,DAL=days,LenTag=cm,LenRec=r_cm,"
        "GPY=noise,TrapTag=small,TrapRec=r_small"
    },
    "fishgrowth": {"recovered": "lenRel=cm,lenRec=r_cm,liberty=span"},
    "fishmethods": {"recovered": "L1=cm,L2=r_cm,T1=years,T2=r_years,Sex=sex"},
    "MQMF": {"recovered": "dt=span,l1=cm,l2=r_cm,dl=noise"},
    "ranmrdata": {
        "captures": "Date=date,Fish=tag,Length=cm,Mass=noise,Age=small,Latitude=lat,Longitude=lon"
    },
    "klexdatr": {
        "fish:capture": "Capture=tag,DateTimeCapture={date} 10:40:00,SectionCapture=S{small},"
        "Species=species,Length=cm,Weight=noise,Reward1=small,Reward2=,DateTimeTagExpire=expiry",
        "recaptures:recapture": "DateTimeRecapture={date} 12:00:00,Capture=tag,"
        "SectionRecapture=S{small},TBarTag1=yn,TBarTag2=yn,TagsRemoved=yn,Released=yn,Public=yn",
    },
    "LobTag2": {
        "fish:releases": "VESSEL=sex,MANAGEMENT_AREA=small,DAY=date:%d,MONTH=date:%m,YEAR=date:%Y,"
        "TAG_COLOR=gear,TAG_PREFIX=sex,TAG_NUM=number,CARAPACE_LENGTH=cm,SEX=sex,"
        "LAT_DEGREES=lat:.0f,LAT_MINUTES=minutes,LON_DEGREES=lon:.0f,LON_MINUTES=minutes",
        "recaptures:recaptures": "TAG_PREFIX=sex,TAG_NUMBER=number,DAY=date:%d,MONTH=date:%m,"
        "YEAR=date:%Y,LAT_DEGREE=,LAT_MINUTE=,LAT_DD=lat,LON_DD=lon,FATHOMS=small,RELEASED=yn,"
        "CAPTURE_LENGTH=cm,COMMENTS=",
    },
    "lterdatasampler": {
        "survey": "year=date:%Y,section=sex,reach=small,pass=small,unitnum=small,vert_index=small,"
        "pitnumber=number,species=species,length_1_mm=mm,length_2_mm=,weight_g=noise,"
        "sampledate=date,notes="
    },
    "Pallid-Sturgeon-Population-Model": {
        "survey": "segment_id=small,year=date:%Y,setdate=date:%m/%d/%Y,tagnumber=tag,length=cm"
    },
    "FLTag": {
        f"{which}:{name}": "speciescode=species,ctcode1=number,ctcode2=,latitude=lat,longitude=lon,"
        "gearcode=gear,depth=noise,len=cm,specimenid=number,date=date,time=10:{minutes:02.0f}"
        for which, name in (("fish", "releases"), ("recaptures", "recoveries"))
    },
}
#: Headers in the manner of other programmes' databases.
IMITATED = {
    "interrogation history": {
        "captures": "Tag Code=3D9.1C2D{number},Event Type Name=event,Event Site Name=gear,"
        "Event Date Time Value={date:%m/%d/%Y} 9:05:00 AM,Event Length mm=mm,"
        "Mark Species Name=species,Event Release Date Time Value=date:%m/%d/%Y"
    },
    "groundfish": {
        "fish": "TAG_TYPE=gear,TAG_NUM=number,HAUL_DATE=date:%d-%b-%y,HLAT=lat,HLNG=lon,HSIZE=cm,"
        "HAUL=small,CATCH_DATE=r_date:%d-%b-%y,RLAT=r_lat,RLNG=r_lon,RSIZE=r_cm,TIME_OUT=days"
    },
    "tuna": {
        "fish": "tag_no=tag,sp_id=species,rel_date=date:%Y%m%d,rel_len=cm,rel_lat=lat,rel_lon=lon,"
        "catch_date=r_date:%Y%m%d,catch_len=r_cm,catch_lat=r_lat,catch_lon=r_lon,gear_id=r_gear"
    },
    "numbered": {
        "fish": "FloyID=tag,TDATE=date,TLEN=cm,R1Date=r_date,R1Len=r_cm,R2Date=s_date,R2Len=s_cm"
    },
    "anglers": {
        "fish": "Tag #=number,Date.Tag=date:%d/%m/%Y,FL.Tag=cm,Recaptured?=back,"
        "Date.Recap=r_date:%d/%m/%Y,FL.Recap=r_cm,Days.Out=days,No. of recaptures=times"
    },
    "one and two": {
        "fish": "ID=number,Date1=date,Lat1=lat,Lon1=lon,TL1=cm,Date2=r_date,Lat2=r_lat,"
        "Lon2=r_lon,TL2=r_cm"
    },
    "river": {
        "survey": "TRIP_ID=small,START_DATETIME={date} 21:10,END_DATETIME={date} 22:00,"
        "SPECIES_CODE=species,TOTAL_LENGTH=cm,PITTAG=tag,PITTAG_RECAP=yn"
    },
    "coded": {"captures": "Fish ID=tag,Capture date=date,M/R=code,Total length (mm)=mm"},
    "parts": {
        "fish": "Tagno=tag,Year=date:%y,Month=date:%b,Day=date:%d,Length=cm,RYear=r_date:%y,"
        "RMonth=r_date:%b,RDay=r_date:%d,RLength=r_cm"
    },
    "day of year": {"captures": "pit=tag,year=date:%Y,julian=date:%j,fl=cm,recap=yn"},
    "mackerel": {
        "fish:a": "TagID=tag,ReleaseDate=date,Length=cm,Experiment=small",
        "recaptures:b": "TagID=tag,CatchDate=date,Factory=sex,ProcessingDate=expiry",
    },
    "Norwegian": {
        "fish": "Merkenr=tag,Merkedato=date:%d.%m.%Y,Lengde=cm,Gjenfangstdato=r_date:%d.%m.%Y"
    },
    "toothfish": {
        "fish": "taxon_code=species,tag_code_1=tag,tag_code_2=B{number},date_release=date,"
        "length_total_cm_release=cm,date_recapture=r_date,length_total_cm_recapture=r_cm,"
        "season_release=date:%Y,season_recapture=r_date:%Y"
    },
    "shark": {
        "captures": "FISH_NUM=number,CAPTURE_CODE=code,DATE_YYYYMMDD=date:%Y%m%d,FL_CM=cm,"
        "SEX=sex,LAT_DD=lat,LON_DD=lon"
    },
}
#: Layouts that were once misread: the headers of real programmes, completed where few were public.
MENDED = {
    "turtles in Spanish": {
        "captures:GTBK": "Codigo_Comunidad=sex,Red numero=small,Fecha_inicio=date,"
        "Fecha_captura=date,Especie=species,LCC=cm,Longitud plastron=noise,"
        "Marca nueva DX=new_tag,Marca nueva SX=new_other,"
        "Marca previa DX=old_tag,Marca previa SX=old_other,PIT nuevo=new_pit,"
        "PIT previo=old_pit",
    },
    "snow crab": {
        "fish:tags": "tagID=number,date=date:%m/%d/%y,lon=lon,lat=lat,cw=mm,cc=small",
        "recaptures:recaptures": "tagID=number,yr=date:%Y,month=date:%m,date=date:%d,lon=lon,"
        "lat=lat,cc=gear",
    },
    "bluegill": {
        "recovered:BluegillIL": "tag=number,lenMark=cm,lenRecap=r_cm,deltaLen=noise,deltaTime=span",
    },
    "rainbow trout": {
        "recovered:RBTroutKenai": "Lr=r_cm,Lm=cm,dt=span",
    },
    "skipjack": {
        "recovered:JP": "=row,Relyear=date:%Y,Relmonth=date:%m,Relday=date:%d,Rellen=cm,"
        "Recyear=r_date:%Y,Recmonth=r_date:%m,Recday=r_date:%d,RECFL=r_cm,"
        "METHODraw=gear,Reliability_Recdate=odd,Reliability_Recfl=small",
    },
    "sea trout": {
        "legs:trap": "fish=number,stock=species,release_number=nth,"
        "release_lifestage=gear,release_date=date,release_year=date:%Y,"
        "release_month=date:%B,release_day=date:%j,release_length=cm,"
        "returned={back:no|yes},return_date=r_date,return_year=r_date:%Y,"
        "return_length=r_cm",
    },
    "large lake": {
        "fish:Captures": "DateTimeReleased={date} 10:00:00,LongitudeReleased=lon,"
        "LatitudeReleased=lat,CaptureMethod=gear,FishSpecies=species,"
        "FishLength=cm,AcousticTagNumber=row,ExternalTagNumber1=tag,"
        "ExternalTagNumber2=other",
        "recaptures:Recaptures": "DateTimeRecaught={date} 10:00:00,ExternalTagNumber1=tag,"
        "ExternalTagNumber2=other,Released=odd",
    },
    "lobster": {
        "pairs:crtags": "TAGNUM=number,RELDATE=date,RLAT=lat,RLON=lon,RCLMMS=mm,RSEX=sex,"
        "CAPDATE=r_date,CLAT=r_lat,CLON=r_lon,CAPCLMMS=r_mm,CAPSEX=r_sex",
    },
    "sturgeon": {
        "survey:Sturgeon": "RelYear=date:%Y,RelDate=date,Vessel=gear,Species=species,FL=cm,"
        "StuType={kind:Tag|Recap|NoTag},TagNum=new_tag,PITNum=new_pit,"
        "OldDiscTag=old_tag,OldPIT=old_pit,ShedTag={odd:No|No},"
        "ReTag={odd:No|No}",
    },
    "juvenile salmon": {
        "survey:field": "tag_id_long=pit,watershed=gear,date=date,"
        "tag_status={kind:tag|recap|},fork_length_mm=mm,species=species",
    },
    "sablefish": {
        "fish:releases": "year=date:%Y,Project_cde=small,trip_no=small,date=date,"
        "julian_day=date:%j,Stat=batch,Mgmt_area=sex,length=cm,"
        "tag_no={odd:T|T}-{number},tag_batch_no=small,"
        "release_condition_cde=small,"
        "discard_status={odd:Tagged and released|Tagged and released},"
        "comments=",
        "recaptures:returns": "year=date:%Y,Project_cde=small,trip_no=small,landing_date=tomorrow,"
        "landing_julian_day=tomorrow:%j,catch_date=date,"
        "catch_julian_day=date:%j,Stat=batch,length=cm,tag_no=T-{number},"
        "tag_batch_no=small,measurer_type=gear,info_source=gear,"
        "returned_by=sex,comments=",
    },
    "mackerel by letters": {
        "fish:expeditions": "pkid=row,tagid=pit,species=species,tdate={date} 10:00:00,"
        "tlength=cm,tlon=lon,tlat=lat,cdate=r_date,clon=r_lon,clat=r_lat,"
        "processing_date=r_tomorrow,catch_number=r_noise,nation=sex",
    },
    "turtles in Portuguese": {
        "captures:sitamar": "N_REGISTRO=row,DATA_OCORR=date:%d/%m/%Y,ESPECIE=species,"
        "COMP_CASCO=cm,MARCAS_COLOC=new_tag,MARCAS_ENCON=old_tag",
    },
    "screw traps": {
        "batches:release": "projectDescriptionID=,releaseID=batch,"
        "commonName={batch!s:.0}Chinook,nReleased=size,"
        "releaseTime={date}T11:00:03Z,testDays=,"
        "appliedMarkType={batch!s:.0}dye",
        "recovered:recaptures": "catchRawID=row,trapVisitID=small,commonName={batch!s:.0}Chinook,"
        "releaseID=batch,run=sex,forkLength=cm,n=back,"
        "visitTime={r_date}T11:00:03Z,markType=gear,markColor=sex,markCode=",
    },
    "trap efficiency": {
        "batches:release": "stream=,release_id=batch,date_released=date,number_released=size",
        "recovered:recapture": "stream=sex,site=gear,release_id=batch,date_recaptured=r_date,"
        "number_recaptured=back,fork_length=r_cm",
    },
    "coded wire tags": {
        "batches:releases": "tag_code_or_release_id=batch,species={batch!s:.0}1,"
        "brood_year={batch!s:.0}2013,first_release_date=date:%Y%m%d,"
        "last_release_date=date:%Y%m%d,cwt_1st_mark={batch!s:.0}5000,"
        "cwt_1st_mark_count=size,non_cwt_1st_mark_count={batch}",
        "recovered:recoveries": "record_code={back:R|R},submission_date=r_expiry:%Y%m%d,"
        "recovery_id=row,species=back,run_year=r_date:%Y,"
        "recovery_date=r_date:%Y%m%d,fishery=small,tag_code=batch,"
        "tag_status=back,estimated_number=noise,length=r_cm",
    },
}
LAYOUTS = PUBLISHED | IMITATED | MENDED


@pytest.mark.parametrize("name", LAYOUTS)
def test_the_fish_come_back(load, name):
    study = simulate()
    files = {
        f"{key.partition(':')[2] or 'data'}.csv": written(study, key.partition(":")[0], layout)
        for key, layout in LAYOUTS[name].items()
    }
    fish = load(files).tables["fish"]
    layouts = {key.partition(":")[0]: layout for key, layout in LAYOUTS[name].items()}
    if [*layouts] == ["recovered"]:
        study = [captures for captures in study if captures[1:]]
    assert fish["count"].sum() == len(study)
    assert fish["count"][fish["recovered"]].sum() == 30
    if "batches" in layouts:
        assert sorted(fish["recapture_date"].dropna().dt.date) == sorted(
            c[1]["date"] for c in study if c[1:]
        )
        return
    if name not in ("snow crab", "turtles in Portuguese"):  # Their measure is not called a length.
        lengths = sorted(captures[0]["cm"] for captures in study)
        assert sorted(fish["release_length"]) == pytest.approx(lengths)
    days = sorted(c[1]["day"] - c[0]["day"] for c in study if c[1:])
    assert sorted(fish["days_at_liberty"][fish["recovered"]]) == pytest.approx(days, abs=0.1)
